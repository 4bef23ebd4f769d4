# Sourced after environment.sh: Debian's Python for ARM, with NumPy, in a venv that runs under QEMU.

python_packages="python3 python3-numpy python3-pandas python3-pip python3-pytest"

# Bytecode is the same on every CPU, and compiling it under emulation is slow.
compile_bytecode() {
    quietly "$checkout/.venv/bin/python" -m compileall -q -x '/tests?/' "$@"
}

unpack_debian_python() {
    local root=$work/$1/root
    [[ -e $root/complete && $(<"$root/complete") == "$python_packages" ]] && return
    rm -rf "$root"
    fetch_packages "${debian_name[$1]}" "$root/packages" install --download-only $python_packages
    unpack "$root" "$root"/packages/*.deb
    rm -r "$root/packages"
    compile_bytecode "$root"/usr/lib/python3{,.11}
    echo "$python_packages" >"$root/complete"
}

# write_launcher ARCHITECTURE COMMAND SYS_EXECUTABLE [ARGUMENTS]: a script in the venv that starts Python.
write_launcher() {
    local root=$work/$1/root bin=$work/$1/venv/bin
    local libraries=$root/usr/lib/${gnu_triple[$1]}
    cat >"$bin/$2" <<SCRIPT
#!/bin/sh
exec ${emulator[$1]} -0 "$bin/$3" -L "$root" \\
    -E LD_LIBRARY_PATH="$root/lib/${gnu_triple[$1]}:$libraries:$libraries/blas:$libraries/lapack" \\
    "$root/usr/bin/python3.11" ${4-} "\$@"
SCRIPT
    chmod +x "$bin/$2"
}

# Makes target/cross/ARCHITECTURE/venv afresh. As on a Pi, it takes NumPy from the system's packages.
make_emulated_venv() {
    local root=$work/$1/root venv=$work/$1/venv
    unpack_debian_python "$1"
    rm -rf "$venv"
    mkdir -p "$venv/bin"
    printf '%s\n' "home = $root/usr/bin" "include-system-site-packages = true" >"$venv/pyvenv.cfg"
    ln -s "$root/usr/bin/python3.11" "$venv/bin"
    # Here sys.executable is the launcher, so that subprocesses are emulated too.
    write_launcher "$1" python python
    # Here it is the ARM program, whose header pip reads to see whether armv7l wheels suit.
    write_launcher "$1" pip python3.11 "-m pip --isolated"
}

//! What a board's support crate would supply. Here the board is Linux on ARM, so that QEMU can run it.

#[cfg(any(target_arch = "aarch64", target_arch = "arm"))]
pub fn exit(status: usize) -> ! {
    use core::arch::asm;

    // SAFETY: the exit system call touches no memory and does not return.
    unsafe {
        #[cfg(target_arch = "aarch64")]
        asm!("svc 0", in("x8") 93, in("x0") status, options(noreturn));
        #[cfg(target_arch = "arm")]
        asm!("mov r7, 1", "svc 0", in("r0") status, options(noreturn));
    }
}

/// Lets clippy check the program on a host with no ARM targets.
#[cfg(not(any(target_arch = "aarch64", target_arch = "arm")))]
pub fn exit(_status: usize) -> ! {
    loop {
        core::hint::spin_loop();
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    exit(2)
}

/// Rust brings its own on bare-metal targets, but expects the C library's on Linux.
#[unsafe(no_mangle)]
unsafe extern "C" fn memset(start: *mut u8, byte: i32, len: usize) -> *mut u8 {
    for at in 0..len {
        // SAFETY: the caller lends `len` bytes. Volatile, or the loop would become a call to memset.
        unsafe { start.add(at).write_volatile(byte as u8) };
    }
    start
}

/// The unwinding tables of 32-bit ARM name these, though nothing here unwinds.
#[cfg(target_arch = "arm")]
mod never_called {
    #[unsafe(no_mangle)]
    extern "C" fn __aeabi_unwind_cpp_pr0() {}
    #[unsafe(no_mangle)]
    extern "C" fn __aeabi_unwind_cpp_pr1() {}
}

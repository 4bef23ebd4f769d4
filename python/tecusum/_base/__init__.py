"""What every stage uses. It knows nothing of detection."""

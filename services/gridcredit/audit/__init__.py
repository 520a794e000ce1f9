"""What an auditor asks for: the whole book at a past time, closing statements, who did what."""

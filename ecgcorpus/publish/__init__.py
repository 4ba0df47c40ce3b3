"""Send a corpus to the Hugging Face Hub."""

"""What a model is, and the questions that can be asked of one."""

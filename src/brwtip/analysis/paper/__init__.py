"""What belongs to the paper alone: its constants and claims, and how they are judged."""

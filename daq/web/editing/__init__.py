"""Changes the sequence file as a careful person would."""

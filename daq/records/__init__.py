"""The plain values that the parts of the program hand to each other. Times are seconds since 1970, UTC."""

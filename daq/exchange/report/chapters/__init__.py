"""Each chapter is a function from the facts to blocks. One that has nothing to say returns none."""

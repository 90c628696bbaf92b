"""The campaign report: `facts` reads the store, `chapters` put it in words, and `document` writes the page."""

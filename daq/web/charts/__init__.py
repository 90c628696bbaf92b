"""Plotly figures as plain dictionaries. The browser only draws them."""

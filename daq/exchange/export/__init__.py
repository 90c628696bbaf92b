"""The tables that can be exported, and the file formats that they are streamed into."""

"""What a listener can choose in a document, and the tracks that each choice plays."""

"""What is computed on: elements, molecules, fragments, basis sets, and their readers."""

name: pocket

name: pocket_published

name: altini

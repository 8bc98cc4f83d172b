name: altini_mets

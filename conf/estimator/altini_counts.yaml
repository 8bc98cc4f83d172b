name: altini_counts

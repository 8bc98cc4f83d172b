name: altini_features

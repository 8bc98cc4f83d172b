kind: looped

name: none
kind: none

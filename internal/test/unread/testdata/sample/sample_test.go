package sample

var readByATest = config{}.Tested

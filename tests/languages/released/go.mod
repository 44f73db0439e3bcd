module books

go 1.24

require stuntdb v0.0.0

replace stuntdb => ./stuntdb

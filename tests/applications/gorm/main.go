// Has GORM create its tables and then alter one, and works with them.
package main

import (
	"errors"
	"fmt"
	"os"

	"gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"
)

type author struct {
	gorm.Model
	Name  string `gorm:"uniqueIndex;size:80"`
	Books []book
}

type book struct {
	gorm.Model
	AuthorID uint
	Title    string  `gorm:"not null"`
	Price    float64 `gorm:"default:1"`
}

// pagedBook is a later version of book.
type pagedBook struct {
	Book  book `gorm:"embedded"`
	Pages int
}

func (pagedBook) TableName() string { return "books" }

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func count(db *gorm.DB) (books int64) {
	check(db.Model(&book{}).Count(&books).Error)
	return books
}

func main() {
	config := &gorm.Config{Logger: logger.Discard, TranslateError: true}
	db, err := gorm.Open(postgres.Open(os.Getenv("DATABASE_URL")), config)
	check(err)
	check(db.AutoMigrate(&author{}, &book{}))
	check(db.AutoMigrate(&author{}, &pagedBook{}))
	columns, err := db.Migrator().ColumnTypes(&book{})
	check(err)
	for _, column := range columns {
		fmt.Println("column", column.Name(), column.DatabaseTypeName())
	}

	fmt.Println("books", count(db))
	herbert := author{Name: "Frank Herbert", Books: []book{{Title: "Dune", Price: 9.99}, {Title: "Poems"}}}
	check(db.Create(&herbert).Error)
	fmt.Println("books", count(db), "with the keys", herbert.Books[0].ID, herbert.Books[1].ID)

	check(db.Transaction(func(tx *gorm.DB) error {
		err := tx.Transaction(func(tx *gorm.DB) error { return tx.Create(&author{Name: herbert.Name}).Error })
		fmt.Println("refused", errors.Is(err, gorm.ErrDuplicatedKey))
		return tx.Model(&herbert.Books[0]).Update("price", 5).Error
	}))
	check(db.Delete(&herbert.Books[1]).Error)

	var found author
	check(db.Preload("Books").First(&found, "name = ?", herbert.Name).Error)
	for _, book := range found.Books {
		fmt.Printf("%s: %s, %.2f\n", found.Name, book.Title, book.Price)
	}
	fmt.Println("books", count(db))
}

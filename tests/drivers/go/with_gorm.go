package main

import (
	"errors"

	"gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"
)

type gormStore struct{ db *gorm.DB }

func openGorm(url string) store {
	db := must(gorm.Open(postgres.Open(url), &gorm.Config{Logger: logger.Discard}))
	must(db.DB()).SetMaxOpenConns(1)
	return gormStore{db}
}

func (s gormStore) cells(query string, values ...any) ([]string, error) {
	return cellsOf(s.db.Raw(query, values...).Rows())
}

func (s gormStore) find(id int64) *book {
	var b book
	err := s.db.First(&b, id).Error
	if errors.Is(err, gorm.ErrRecordNotFound) {
		return nil
	}
	return must(&b, err)
}

func (s gormStore) count() (count int64) {
	check(s.db.Model(&book{}).Count(&count).Error)
	return count
}

func (s gormStore) add(b book) (int64, error) {
	err := s.db.Create(&b).Error
	return b.ID, err
}

func (s gormStore) addAll(books []book) {
	check(s.db.Create(&books).Error)
	expect(books[2].ID, 7)
}

func (s gormStore) reprice(id int64, price string) int64 {
	result := s.db.Model(&book{ID: id}).Update("price", price)
	return must(result.RowsAffected, result.Error)
}

func (s gormStore) remove(id int64) int64 {
	result := s.db.Delete(&book{}, id)
	return must(result.RowsAffected, result.Error)
}

func (s gormStore) transaction(work func(store) error) error {
	return s.db.Transaction(func(tx *gorm.DB) error { return work(gormStore{tx}) })
}

func (gormStore) isDuplicate(err error) bool { return pgxStore{}.isDuplicate(err) }

func (s gormStore) review(mood string) review { return reviewOf(s.db.Raw(reviewSQL, mood).Row()) }

# frozen_string_literal: true

# Migrates, works with two models, and dumps the schema as read from the catalog.

require 'active_record'

ActiveRecord::Base.establish_connection(ENV.fetch('DATABASE_URL'))
ActiveRecord::Schema.define(version: 1) do
  enable_extension 'pgcrypto'
  create_table(:authors, id: :uuid) { |table| table.string :name, index: { unique: true } }
  create_table :books do |table|
    table.references :author, type: :uuid, foreign_key: true
    table.string :title
    table.timestamps
  end
end

class Author < ActiveRecord::Base
  has_many :books
end

class Book < ActiveRecord::Base
  belongs_to :author
end

Author.create!(name: 'Herbert').books.create!(title: 'Dune')
begin
  Author.create!(name: 'Herbert')
rescue ActiveRecord::ActiveRecordError => e
  puts "refused #{e.class}"
end
Author.includes(:books).each { |author| puts "#{author.name} wrote #{author.books.map(&:title)}" }
ActiveRecord::SchemaDumper.dump

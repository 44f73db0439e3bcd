-- Added to the bookstore's schema: types that drivers do not know, and so look up.
create type mood as enum ('gloomy', 'calm', 'thrilled');

create table reviews (mood mood, moods mood[], tags text[]);

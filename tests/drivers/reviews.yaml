version: 1
stubs:
  - sql: select mood, moods, tags from reviews where mood = $1
    with: [calm]
    rows: [[calm, "{gloomy,thrilled}", '{long,"well read"}']]

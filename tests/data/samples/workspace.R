# Writes workspace.RData, in which every column that has an order increases. Needs the packages lubridate and hms.
table <- data.frame(counted = 1:4)
table$reversed <- factor(4:1, levels = 4:1, ordered = TRUE)
table$down <- 4:1  # The exception. R saves it as its length, start and step.
table$words <- c("é", "ü", "a", NA)
table$scaled <- scale(c(1, 2, 3, 50))
table$local <- strptime(c("1850-01-01", "1970-01-01", "2020-07-01", "9999-12-31"), "%Y-%m-%d", tz = "Europe/Oslo")
table$night <- as.POSIXlt(as.POSIXct("2021-10-31 00:10", tz = "UTC") + c(0, 2400, 3600, 9000), tz = "Europe/Oslo")
table$night_without_offsets <- table$night
table$night_without_offsets$gmtoff <- NULL
table$zoned <- as.POSIXct(c("1900-01-01", "1970-01-01", "2020-07-01", "9999-12-31"), tz = "America/New_York")
table$period <- lubridate::hms(c("0:0:50", "0:1:10", "25:0:0", "26:0:5"))
table$hms <- hms::hms(hours = c(1, 24, 25, 48))
table$spelt <- as.character(c(1L, 2L, 10L, 20L))
table$matrix <- matrix(1:8, 4)
table$list <- I(as.list(1:4))
twice <- compiler::cmpfun(function(x) 2 * x)
save(twice, table, file = "workspace.RData")

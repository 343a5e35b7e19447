package text

// Closest returns the candidate that the fewest slips of the fingers turn into
// word, or "" if each takes more than maxSlips. A slip adds, drops or changes a
// letter, or swaps two.
func Closest(word string, candidates []string, maxSlips int) string {
	best := ""
	for _, c := range candidates {
		if len(word) > len(c)+maxSlips || len(c) > len(word)+maxSlips {
			continue
		}
		if n := slips(word, c); n <= maxSlips {
			best, maxSlips = c, n-1
		}
	}
	return best
}

// slips is the optimal string alignment distance.
func slips(a, b string) int {
	n := len(b) + 1
	cells := make([]int, 3*n)
	older, old, row := cells[:n], cells[n:2*n], cells[2*n:]
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range len(b) {
			change := old[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}

package meshmap

// Decode is Read for a map that Write has made.
func Decode(data []byte) (*Map, error) {
	m, _, err := parse(data, Options{})
	return m, err
}

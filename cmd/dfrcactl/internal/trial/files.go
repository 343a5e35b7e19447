package trial

import (
	"bytes"
	_ "embed"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"os"
	"path/filepath"
	"time"
)

//go:embed page.html
var page string

// Write puts trial.csv, trial.json and trial.html into a folder. Each is replaced whole.
func (r *Result) Write(dir string) error {
	for name, write := range map[string]func(io.Writer) error{"trial.csv": r.writeCSV, "trial.json": r.writeJSON, "trial.html": r.writeHTML} {
		var data bytes.Buffer
		path := filepath.Join(dir, name)
		err := write(&data)
		if err == nil {
			err = os.WriteFile(path+".new", data.Bytes(), 0o644)
		}
		if err == nil {
			err = os.Rename(path+".new", path)
		}
		if err != nil {
			return fmt.Errorf("cannot write %s: %w", path, err)
		}
	}
	return nil
}

func (r *Result) writeCSV(w io.Writer) error {
	rows := [][]string{{"round", "phase", "time", "router", "throughput_mbps", "delay_ms", "pings_sent", "pings_answered", "alone_mbps"}}
	for _, s := range r.Samples {
		delay := ""
		if s.DelayMs != nil {
			delay = fmt.Sprintf("%.3f", *s.DelayMs)
		}
		rows = append(rows, []string{
			fmt.Sprint(s.Round), string(s.Phase), s.Time.Format(time.RFC3339), s.Router,
			fmt.Sprintf("%.3f", s.Mbps), delay, fmt.Sprint(s.PingsSent), fmt.Sprint(s.PingsAnswered), fmt.Sprintf("%.3f", s.AloneMbps),
		})
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func (r *Result) writeJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}

func (r *Result) writeHTML(w io.Writer) error {
	t, err := template.New("").Parse(page)
	if err != nil {
		return err
	}
	var most float64
	for _, s := range r.Samples {
		most = max(most, s.Mbps)
	}
	return t.Execute(w, struct {
		*Result
		MostMbps float64
	}{r, most})
}

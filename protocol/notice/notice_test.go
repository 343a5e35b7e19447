package notice

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

func TestManualListsEveryCode(t *testing.T) {
	page, err := os.ReadFile("../../docs/reference/notices.md")
	if err != nil {
		t.Fatal(err)
	}
	for code, kind := range kinds {
		if row := fmt.Sprintf("| `%s` | %s |", code, kind.severity); !strings.Contains(string(page), row) {
			t.Errorf("the manual lacks %s", row)
		}
	}
}

package people

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestANameWrappedInsideItsQuotesCostsNoRow(t *testing.T) {
	directory, err := Parse([]byte("name,email,team\n\"Ana\nLima\",ana@example.com,\"Design\nStudio\"\nBo,bo@example.com,Web\n"))
	require.NoError(t, err)
	ana, _ := directory.Lookup("ana@example.com")
	assert.Equal(t, []string{"Ana Lima", "Design Studio"}, []string{ana.Name, ana.Team})
	assert.Len(t, directory.All(), 2)
}

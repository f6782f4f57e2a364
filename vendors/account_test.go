package vendors_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment"
	"github.com/analyticsmcp/analytics-mcp/vendors/copilot"
	"github.com/analyticsmcp/analytics-mcp/vendors/geai"
	"github.com/analyticsmcp/analytics-mcp/vendors/internal/vendortest"
)

const secret = vendortest.Secret

func connect(settings ...string) *vendors.Account {
	return augment.Vendor.Connect(vendortest.Env(append([]string{"AUGMENT_API_TOKEN=" + secret}, settings...)...))
}

func secretFile(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "token")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return "S_FILE=" + path
}

func TestAVendorIsOffWithoutASecret(t *testing.T) {
	for _, unset := range []string{"", " \n", "${user_config.augment_token}", `""`, `"${TOKEN}"`} {
		assert.Nil(t, connect("AUGMENT_API_TOKEN="+unset, "AUGMENT_API_TOKEN_FILE="+unset))
	}
}

func TestASecretIsReadHoweverItWasPastedOrSaved(t *testing.T) {
	var files []string
	for _, text := range []string{secret, " " + secret + "\r\n\r\n", `"` + secret + `"`, "'Bearer " + secret + "'"} {
		got, err := vendortest.Env("S=" + text).Secret("S")
		require.NoError(t, err)
		assert.Equal(t, secret, got)
		files = append(files, text, "\ufeff"+text)
	}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		wide, err := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(secret + "\r\n")
		require.NoError(t, err)
		files = append(files, wide)
	}
	for _, content := range files {
		got, err := vendortest.Env("S=overridden", secretFile(t, content)).Secret("S")
		require.NoError(t, err, "%q", content)
		assert.Equal(t, secret, got)
	}
}

func TestATildeInASecretsPathIsTheHomeFolder(t *testing.T) {
	home := filepath.Dir(strings.TrimPrefix(secretFile(t, secret), "S_FILE="))
	t.Setenv("HOME", home)
	t.Setenv("USERPROFILE", home)
	got, err := vendortest.Env("S_FILE=~/token").Secret("S")
	require.NoError(t, err)
	assert.Equal(t, secret, got)
}

func TestAnUnusableSecretIsExplainedAndNotShown(t *testing.T) {
	absent := filepath.Join(t.TempDir(), "absent")
	for setting, want := range map[string]string{
		"S=" + secret + " x":                        "the secret in S is too long, or has a space",
		"S=" + secret + "\u200b":                    "unusual character",
		secretFile(t, secret+"\nsecond"):            "the secret in S_FILE",
		secretFile(t, strings.Repeat(secret, 1000)): "too long",
		secretFile(t, "\n"):                         "it is empty",
		secretFile(t, `""`):                         "it is empty",
		"S_FILE=" + absent:                          "S_FILE names " + absent,
		"S_FILE=" + t.TempDir():                     "cannot be used",
		"S_FILE=" + secret:                          "S_FILE names a file that cannot be used",
	} {
		_, err := vendortest.Env(setting).Secret("S")
		if assert.ErrorContains(t, err, want) {
			assert.NotContains(t, err.Error(), secret)
		}
	}
}

func TestSpellingsOfOneBaseURLShareOneQuota(t *testing.T) {
	usual := connect()
	for _, text := range []string{
		"https://api.augmentcode.com/", " HTTPS://API.AugmentCode.com:443 ", "https://api.augmentcode.com/analytics/v0/",
	} {
		a := connect("AUGMENT_BASE_URL=" + text)
		require.NoError(t, a.Problem)
		assert.Equal(t, []string{usual.DataKey(), usual.Client.QuotaKey}, []string{a.DataKey(), a.Client.QuotaKey}, text)
	}
	for _, text := range []string{"https://api.augmentcode.com:8443", "https://example.com/proxy", "http://localhost:1", "http://[::1]:1", "http://127.0.0.2"} {
		a := connect("AUGMENT_BASE_URL=" + text)
		require.NoError(t, a.Problem)
		assert.NotEqual(t, usual.Client.QuotaKey, a.Client.QuotaKey, text)
	}
}

func TestABaseURLMayEndInTheVersion(t *testing.T) {
	key := func(base string) string {
		return vendortest.New(t, geai.Vendor, "GEAI_API_BASE_URL="+base).Account().DataKey()
	}
	assert.Equal(t, key("https://example.com"), key("https://example.com/v1/"))
}

func TestTwoSecretsShareQuotaButNotData(t *testing.T) {
	project := func(id string) *vendors.Account {
		return vendortest.New(t, geai.Vendor, "GEAI_PROJECT_ID="+id).Account()
	}
	for _, pair := range [][2]*vendors.Account{{connect(), connect("AUGMENT_API_TOKEN=other")}, {project("a"), project("b")}} {
		assert.Equal(t, pair[0].Client.QuotaKey, pair[1].Client.QuotaKey)
		assert.NotEqual(t, pair[0].DataKey(), pair[1].DataKey())
	}
}

// The keys are in every store, so a release that changed them would lose all facts and forget the quota spent.
func TestKeysNeverChange(t *testing.T) {
	assert.Equal(t, "augment:a6392bf49177552f86cb7538d07f8895", connect().DataKey())
	assert.Equal(t, "augment:382364df842a612db08875bb3a0f2a23", connect().Client.QuotaKey)
}

func TestAWrongSettingIsNamedWithoutTheSecret(t *testing.T) {
	for name, values := range map[string][]string{
		"AUGMENT_BASE_URL": {
			"http://example.com", "http://127.0.0.1.example.com", "example.com", "ftp://localhost", "https://", secret,
			"https://user:" + secret + "@example.com", "https://example.com?key=" + secret,
		},
		"AUGMENT_USD_PER_CREDIT": {"0,04", "-1", "1e9", "1/3", "1000.01", ".", "1.2.3", secret},
		"GEAI_PROJECT_ID":        {"a\r\nb", "Bearer " + secret},
	} {
		for _, value := range values {
			a := connect(name + "=" + value)
			if strings.HasPrefix(name, "GEAI") {
				a = geai.Vendor.Connect(vendortest.Env("GEAI_API_KEY="+secret, "GEAI_API_BASE_URL=http://127.0.0.1", name+"="+value))
			}
			require.ErrorContains(t, a.Problem, name, value)
			assert.NotContains(t, a.Problem.Error(), secret)
		}
	}
}

func TestPricesAreExactAndHaveNoDefault(t *testing.T) {
	assert.Empty(t, connect().Prices.On(0).PerUnit)
	assert.Nil(t, connect().Prices.On(0).Plan)
	for text, want := range map[string]string{"0.04": "1/25", "$.5": "1/2", "010": "10", "0": "0"} {
		assert.Equal(t, want, connect("AUGMENT_USD_PER_CREDIT=" + text).Prices.On(0).PerUnit["augment_credits"].RatString())
	}
}

func TestQuotesAroundASettingAreNoPartOfIt(t *testing.T) {
	a := connect(`AUGMENT_BASE_URL="https://api.augmentcode.com"`, "AUGMENT_USD_PER_CREDIT='0.04'\r")
	require.NoError(t, a.Problem)
	assert.Equal(t, connect().DataKey(), a.DataKey())
	assert.Equal(t, "1/25", a.Prices.On(0).PerUnit["augment_credits"].RatString())
	assert.Equal(t, "p1", vendortest.New(t, geai.Vendor, `GEAI_PROJECT_ID="p1"`).Account().Setting("GEAI_PROJECT_ID"))
}

func TestAnAccountsNameIsInItsMessagesButNotInItsKeys(t *testing.T) {
	usual := connect()
	europe := augment.Vendor.ConnectAs("europe", vendortest.Env("AUGMENT_API_TOKEN="+secret))
	assert.Equal(t, "europe", europe.Name)
	assert.Equal(t, "augment", europe.Vendor.Name)
	assert.Equal(t, usual.DataKey(), europe.DataKey())
	assert.Equal(t, usual.Client.QuotaKey, europe.Client.QuotaKey)

	reason := errors.New("it is empty")
	assert.Regexp(t, `^Augment sent`, usual.Client.Garbled(reason).Message)
	assert.Regexp(t, `^Augment \(europe\) sent`, europe.Client.Garbled(reason).Message)
}

func TestAStoredAccountOffersTheSameFactsWithNothingToAsk(t *testing.T) {
	stored := augment.Vendor.StoredAccount("archive")
	assert.Nil(t, stored.Client)
	assert.Empty(t, stored.RateLimits())
	assert.Len(t, stored.Breakdowns(), len(augment.Vendor.Breakdowns()))
	assert.NotEmpty(t, augment.Vendor.RateLimits(), "the declaration is unchanged")

	dataset := stored.Datasets[0]
	_, err := dataset.Fetch(t.Context(), nil, dataset.Finest(), vendortest.Days)
	require.ErrorContains(t, err, "only in the store")

	assert.Equal(t, stored.DataKey(), augment.Vendor.StoredAccount("Archive").DataKey())
	assert.NotEqual(t, stored.DataKey(), augment.Vendor.StoredAccount("other").DataKey())
}

func TestAStoredAccountHasThePricesThatItsVendorFixes(t *testing.T) {
	connected := vendortest.New(t, copilot.Vendor, "COPILOT_ORGANIZATION=acme").Account()
	stored := copilot.Vendor.StoredAccount("archive")
	assert.NotZero(t, stored.Prices)
	assert.Equal(t, connected.Prices, stored.Prices)
}

package holdings

import "github.com/analyticsmcp/analytics-mcp/vendors"

// Key names one account's dataset.
type Key struct {
	Account *vendors.Account
	Dataset *vendors.Dataset
}

// Name is what the dataset is stored under, for the account's present secret.
func (k Key) Name() string { return k.NameUnder(k.Account.DataKey()) }

// NameUnder is Name for the secret with that data key.
func (k Key) NameUnder(dataKey string) string { return dataKey + "/" + k.Dataset.Name }

// IsSeatList reports whether the key is of its account's seat list.
func (k Key) IsSeatList() bool { return k.Account.Seats != nil && k.Account.Seats.Dataset == k.Dataset }

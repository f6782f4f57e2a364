// Package all owns the list of vendors.
package all

import (
	"github.com/analyticsmcp/analytics-mcp/vendors"
	"github.com/analyticsmcp/analytics-mcp/vendors/augment"
	"github.com/analyticsmcp/analytics-mcp/vendors/geai"
	"github.com/analyticsmcp/analytics-mcp/vendors/scopix"
	"github.com/analyticsmcp/analytics-mcp/vendors/windsurf"
)

// Vendors returns every vendor, in the order in which answers name them.
func Vendors() []*vendors.Vendor {
	return []*vendors.Vendor{
		augment.Vendor,
		windsurf.Vendor,
		scopix.Vendor,
		geai.Vendor,
	}
}

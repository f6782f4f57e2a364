package settings

import "errors"

type problem struct {
	error
	names []string
}

func (p problem) Unwrap() error { return p.error }

// About marks an error as one that another value for any of these settings could mend. It leaves nil as it is.
func About(err error, names ...string) error {
	if err == nil {
		return nil
	}
	return problem{err, names}
}

// NamesIn returns the settings that an error is About.
func NamesIn(err error) []string {
	found, _ := errors.AsType[problem](err)
	return found.names
}

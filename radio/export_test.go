package radio

// The tests are outside the package, because the fake imports it.

const (
	Kernel, Supplicant         = byKernel, bySupplicant
	Stayed, Switched, Rejoined = stayed, switched, rejoined
)

var (
	ErrBusy       = errBusy
	ErrForbidden  = errForbidden
	ErrGone       = errGone
	ErrNoRedirect = errNoRedirect
	ErrNoWiFi     = errNoWiFi
	ErrPinned     = errPinned
	ErrPrivilege  = errPrivilege
	ErrScanUnsafe = errScanUnsafe
)

package race

import (
	"slices"

	"github.com/jackc/pgerrcode"
)

// A verdict is the judgement of one race.
type verdict string

const (
	right verdict = "right"
	// gaveWay is a change that lost to the client, as a typed one may, and a named one whose plan holds writers.
	gaveWay verdict = "change gave way"

	wrong        verdict = "wrong outcome"
	clientFailed verdict = "needless client error"
	changeFailed verdict = "needless failure of the change"
	unsupported  verdict = "refused as unsupported"
	differs      verdict = "differs with no overlap"
	broke        verdict = "internal error"
)

func (v verdict) passes() bool { return v == right || v == gaveWay }

var conflicts = []string{pgerrcode.SerializationFailure, pgerrcode.DeadlockDetected, pgerrcode.LockNotAvailable}

// judge returns an error only if the oracle fails.
func judge(want expectations, plan schedule, got outcome) (verdict, error) {
	orders := []outcome{want.clientFirst, want.changeFirst}
	if plan.serial() {
		if side(plan.moves[0]) == clientSide {
			orders = orders[:1]
		} else {
			orders = orders[1:]
		}
	}
	switch {
	case slices.ContainsFunc(orders, func(order outcome) bool { return order.explains(got) }):
		return right, nil
	case got.client.code == pgerrcode.FeatureNotSupported || got.change.code == pgerrcode.FeatureNotSupported:
		return unsupported, nil
	case plan.serial():
		return differs, nil
	case got.bothCommitted():
		return wrong, nil
	}

	alone, err := want.survivors(got)
	switch {
	case err != nil:
		return "", err
	case !alone.explains(got):
		return wrong, nil
	case !got.client.none() && !clientMayFail(want, plan, got.client):
		return clientFailed, nil
	case got.change.none() || !want.clientFirst.change.none() || !want.changeFirst.change.none():
		return right, nil
	case got.holdsWriters || !plan.named() && slices.Contains(conflicts, got.change.code):
		return gaveWay, nil
	}
	return changeFailed, nil
}

func clientMayFail(want expectations, plan schedule, failed failure) bool {
	switch {
	case plan.level == repeatableRead && failed.code == pgerrcode.SerializationFailure:
		return true
	case plan.rejectWrites && failed.aboutRows() && !want.clientFirst.change.none():
		return true // the option turns the change's failure into the client's
	}
	return failed.code == want.clientFirst.client.code || failed.code == want.changeFirst.client.code
}

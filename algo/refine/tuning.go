package refine

import (
	"os"
	"strconv"
)

func T(name string, v float64) float64 {
	if s := os.Getenv("T_" + name); s != "" {
		v, _ = strconv.ParseFloat(s, 64)
	}
	return v
}

const joinTries = 4
const vacateRounds = 2

var (
	retuneCost    = T("retune", 0.01)
	recoupleCost  = T("recouple", 0.01)
	releaseCost   = T("release", 0.002)
	strayCost     = 0.25
	workBudget    = int(T("work", 2.5e6))
	stepsPerLink  = int(T("steps", 1500))
	rounds        = int(T("rounds", 2))
	hot           = T("hot", 1)
	cold          = T("cold", 0.01)
	power         = T("power", 2)
	physical      = T("phys", 0.6)
	collisionCost = T("coll", 2.5)
	captureDB     = T("capture", 12.5)
	skirt         = T("skirt", 0.00005)
	decodeRange   = 0.78
	energyRange   = 0.17
	ackShare      = 0.1
	hopStretch    = T("stretch", 1.15)
	blur          = T("blur", 0.3)
)

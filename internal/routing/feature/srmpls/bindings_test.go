package srmpls

import (
	"math/big"
	"net/netip"
	"testing"

	"pgregory.net/rapid"
)

func TestNthPrefixAgainstBigNumbers(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.SampledFrom([]int{4, 16}).Draw(t, "size")
		addr, _ := netip.AddrFromSlice(
			rapid.SliceOfN(rapid.SampledFrom([]byte{0, 7, 255, 255}), size, size).Draw(t, "address"))
		first := netip.PrefixFrom(addr, rapid.IntRange(0, addr.BitLen()).Draw(t, "length")).Masked()
		n := rapid.Uint32().Draw(t, "n")

		sum := new(big.Int).Lsh(big.NewInt(int64(n)), uint(addr.BitLen()-first.Bits()))
		sum.Add(sum, new(big.Int).SetBytes(first.Addr().AsSlice()))
		got, ok := nthPrefix(first, n)
		if ok != (sum.BitLen() <= addr.BitLen()) {
			t.Fatalf("%s + %d: fits = %t", first, n, ok)
		}
		if !ok {
			return
		}
		want, _ := netip.AddrFromSlice(sum.FillBytes(make([]byte, size)))
		if got != netip.PrefixFrom(want, first.Bits()) {
			t.Fatalf("%s + %d = %s, want %s", first, n, got, want)
		}
	})
}

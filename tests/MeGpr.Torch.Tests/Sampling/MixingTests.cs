using MeGpr.Torch.Sampling;

namespace MeGpr.Torch.Tests;

public class MixingTests
{
    // From rhat, ess_bulk and ess_tail of R's posterior 1.4.0 on the same series: well mixed, antithetic and of odd
    // length, very slow, apart, full of ties, and very short.
    [Theory]
    [InlineData(1000, 4, 0.5, 0, 0, 1.00272933466, 1393.32957495, 2184.50144693)]
    [InlineData(501, 3, -0.6, 0, 0, 1.00037546918, 4764.13688858, 1326.03411696)]
    [InlineData(2000, 4, 0.995, 0, 0, 1.11820261474, 24.4416856704, 120.331543354)]
    [InlineData(300, 2, 0.3, 0.4, 0, 1.21380313425, 7.54152282872, 317.459505582)]
    [InlineData(400, 1, 0.7, 0, 0.25, 1.00115220189, 92.5477946412, 166.120981674)]
    [InlineData(12, 4, 0.2, 0, 0, 1.0044908258, 43.0530888002, 66.2068965517)]
    public void The_diagnostics_are_those_of_R(
        int length,
        int chains,
        double memory,
        double shift,
        double grain,
        double rhat,
        double bulk,
        double tail
    )
    {
        var (draws, state, value) = (new double[length * chains], 1L, 0.0);
        for (var i = 0; i < draws.Length; i++)
        {
            state = state * 16807 % int.MaxValue;
            value = (i % length == 0 ? 0 : memory * value) + (double)state / int.MaxValue - 0.5;
            draws[i] = grain > 0 ? Math.Floor(value / grain) : value + shift * (i / length);
        }

        var mixing = Mixing.Of(draws, chains);

        Assert.Equal(rhat, mixing.Rhat, 1e-9);
        Assert.Equal(bulk, mixing.BulkEss, 1e-6);
        Assert.Equal(tail, mixing.TailEss, 1e-6);
    }

    [Fact]
    public void Constant_draws_have_no_diagnostics() =>
        Assert.Equal(new(double.NaN, double.NaN, double.NaN), Mixing.Of(new double[400], 4));
}

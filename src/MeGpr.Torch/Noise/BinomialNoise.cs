using MathNet.Numerics;

namespace MeGpr.Torch.Noise;

/// <summary>Successes in a known number of trials, with the model's value as their probability. A fit holds them as shares.</summary>
internal sealed class BinomialNoise : CountFamily
{
    public override string Name => "binomial";

    public override string ArgumentName => "number of trials";

    public override string Example => "binomial(n)";

    public override bool NeedsKnownArgument => true;

    public override double Unit(double value) => 1;

    public override double TableUnit(double argument) => argument;

    public override (string Cause, string Remedy)? Objection(double cell, double argument) =>
        !(argument >= 1 && double.IsInteger(argument))
            ? (
                FormattableString.Invariant($"the number of trials there is {argument}"),
                "Give a whole number of trials from 1, or leave the cell empty."
            )
        : cell > argument
            ? (
                FormattableString.Invariant($"there are only {argument} trials"),
                "Correct the count of successes, or the number of trials."
            )
        : base.Objection(cell, argument);

    public override double Scatter(double fitted, double argument) =>
        Math.Sqrt(Math.Max(argument * fitted * (1 - fitted), 1)) / argument;

    public override double LogDensity(double measured, double fitted, double argument)
    {
        var (count, chance) = (Math.Round(measured * argument), Math.Clamp(fitted, 0, 1));
        return SpecialFunctions.GammaLn(argument + 1)
            - SpecialFunctions.GammaLn(count + 1)
            - SpecialFunctions.GammaLn(argument - count + 1)
            + CountLog(count, chance)
            + CountLog(argument - count, 1 - chance);
    }

    public override double Tail(double value, double fitted, double argument, bool upper)
    {
        var (count, chance) = (Whole(value * argument), Math.Clamp(fitted, 0, 1));
        return double.IsNaN(chance) ? chance
            : count < 0 || count >= argument ? (upper == count < 0 ? 1 : 0)
            : upper ? SpecialFunctions.BetaRegularized(count + 1, argument - count, chance)
            : SpecialFunctions.BetaRegularized(argument - count, count + 1, 1 - chance);
    }

    // It is the sum of Poisson's for the successes and for the failures.
    public override Score Score(double measured, double fitted, double argument)
    {
        var count = Math.Round(measured * argument);
        var (up, down) = (
            ScoreMean(count, argument * fitted, double.PositiveInfinity, out _),
            ScoreMean(argument - count, argument * (1 - fitted), double.PositiveInfinity, out _)
        );
        return new(
            up.Misfit + down.Misfit,
            0,
            argument * (up.Slope - down.Slope),
            argument * argument * (up.Information + down.Information),
            0,
            0
        )
        {
            Weight = argument * argument * (up.Weight + down.Weight),
        };
    }

    public override double Draw(double fitted, double argument, RandomSource random) =>
        Quantile(random.Uniform(), Math.Clamp(fitted, 0, 1), argument);

    public override string OverdispersionAdvice(string column) =>
        "The trials may not be independent. Look at the plot for what the model misses.";
}

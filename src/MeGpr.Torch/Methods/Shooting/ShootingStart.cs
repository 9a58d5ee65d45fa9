using MeGpr.Torch.Expressions;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Shooting;

/// <summary>Unknowns from which to shoot, with the sizes to expect.</summary>
/// <param name="Posterior">Whose unknowns they are.</param>
/// <param name="Roles">Of the model's parameters.</param>
/// <param name="Unknowns">The values.</param>
/// <param name="Sizes">Of each unknown, where its value is no guide.</param>
/// <param name="StateSizes">Of each state.</param>
internal sealed record ShootingStart(
    LogPosterior Posterior,
    ParameterRoles Roles,
    double[] Unknowns,
    double[] Sizes,
    double[] StateSizes
)
{
    private const double NearlyEmpty = 0.01; // Of its size: a hidden state often starts from next to nothing.

    /// <summary>An unknown that keeps its value, or −1.</summary>
    public int Held { get; init; } = -1;

    /// <summary>How much more than usual the equations were found to magnify the solver's error here.</summary>
    public double Magnification { get; init; } = 1;

    /// <summary>A guess with its free initial values: measured states start at their data, and hidden ones at their size or far below it.</summary>
    public static ShootingStart From(Guess guess, LogPosterior posterior, DataScales scales)
    {
        var logarithms = scales.Logarithms;
        var stateSizes = guess
            .StateSizes.Select(
                (size, d) =>
                    logarithms.Has(Expr.State(d)) ? Math.Max(Math.Abs(logarithms.ValueFor(Expr.State(d), size)), 1) : size
            )
            .ToArray();
        return From(posterior, scales, guess.Parameters, guess.ParameterSizes, stateSizes, Initial);

        double Initial(int e, int d) =>
            scales.Problem.ChannelOfState[d] is >= 0 and var channel ? scales.Sketch(e, channel)[0]
            : scales.Problem.Model.KnownValues.FirstOrDefault(known => known.State == d) is { } known
                ? scales.Problem.Experiments[e].Protocol.ValueOf(known, scales.Problem.Layout.ValuesIn(e, guess.Parameters))
            : logarithms.Has(Expr.State(d)) ? logarithms.ValueFor(Expr.State(d), guess.StateSizes[d])
            : guess.StateSizes[d]
                * (guess.Index > 0 && RandomSource.Mix((ulong)(guess.Index * stateSizes.Length + d)) % 3 == 0 ? NearlyEmpty : 1);
    }

    public static ShootingStart From(
        LogPosterior posterior,
        DataScales scales,
        double[] parameters,
        double[] parameterSizes,
        double[] stateSizes,
        Func<int, int, double> initial
    ) =>
        new(
            posterior,
            scales.Roles,
            posterior.Pack(parameters, initial),
            posterior.Pack(parameterSizes, (_, d) => stateSizes[d]),
            stateSizes
        );

    public bool IsDivisor(int unknown) => Has(Roles.IsDivisor, unknown);

    public bool IsAdditive(int unknown) => Has(Roles.IsAdditive, unknown);

    public bool IsNoise(int unknown) => Has(Posterior.Problem.IsNoiseOnly, unknown);

    public bool IsTrigger(int unknown) => Has(Roles.IsTrigger, unknown);

    /// <summary>The same from other values, brought within their bounds.</summary>
    public ShootingStart At(IEnumerable<double> values) =>
        this with
        {
            Unknowns = [.. values.Select((value, i) => Math.Clamp(value, Posterior.Layout[i].Lower, Posterior.Layout[i].Upper))],
        };

    private bool Has(bool[] role, int unknown) =>
        Posterior.Layout.ParameterAt(unknown) is var p && p < Posterior.Parameters && role[p];
}

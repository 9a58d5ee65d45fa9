using MeGpr.Torch.Data;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Problems;

/// <summary>A model matched with its data: all that a method needs. Every channel has at least one value.</summary>
internal sealed record Problem(
    Model Model,
    IReadOnlyList<Channel> Channels,
    IReadOnlyList<NoiseGroup> NoiseGroups,
    IReadOnlyList<Experiment> Experiments,
    IReadOnlyList<FitWarning> Warnings
)
{
    /// <summary>For a time axis: the column's heading, or such as "days since 2024-01-31".</summary>
    public string TimeLabel { get; init; } = "t";

    // What is worked out from a problem does not pass to a changed copy.
    private Problem(Problem other) =>
        (Model, Channels, NoiseGroups, Experiments, Warnings, TimeLabel) = (
            other.Model,
            other.Channels,
            other.NoiseGroups,
            other.Experiments,
            other.Warnings,
            other.TimeLabel
        );

    public ParameterLayout Layout => field ??= new(Model, Experiments);

    public NoiseModel Noise => field ??= new(this);

    /// <summary>The series of each experiment that have values.</summary>
    public Measurements[][] Data =>
        field ??= [
            .. Experiments.Select(experiment =>
                experiment
                    .Series.Select((series, c) => new Measurements(c, Noise.SlotOf(c, series), Channels[c].Family, series))
                    .Where(data => data.Series.Times.Length > 0)
                    .ToArray()
            ),
        ];

    /// <summary>The channel that measures each state directly, or −1.</summary>
    public int[] ChannelOfState =>
        field ??= [
            .. Model.States.Select((_, d) => Channels.ToList().FindIndex(channel => channel.Value.IsSameVariable(Expr.State(d)))),
        ];

    /// <summary>Whether each state is hidden and acts on another state or on a channel.</summary>
    public bool[] IsHiddenDriver => field ??= [.. ChannelOfState.Select((channel, d) => channel < 0 && UsersOf(d).Any())];

    public bool HasHiddenStates => Array.IndexOf(ChannelOfState, -1) >= 0;

    /// <summary>Whether some state is neither measured nor the slope of one that is. False optima are then far more common.</summary>
    public bool HasRemoteStates =>
        ChannelOfState
            .Where(
                (channel, d) =>
                    channel < 0
                    && !Model.States.Where((state, e) => ChannelOfState[e] >= 0 && state.Rate.IsSameVariable(Expr.State(d))).Any()
            )
            .Any();

    public int ValueCount => Experiments.Sum(experiment => experiment.Series.Sum(series => series.Times.Length));

    /// <summary>Every measurement, as its table has it.</summary>
    public IEnumerable<(string Column, double Time, double Value)> Cells =>
        Data.SelectMany(all => all)
            .SelectMany(data =>
                data.Series.Times.Zip(data.Series.Values, (time, value) => (Channels[data.Channel].Name, time, value))
            );

    /// <summary>The states for which the model gives no value.</summary>
    public IEnumerable<int> UnknownInitialStates =>
        Enumerable.Range(0, Model.States.Count).Where(d => Model.KnownValues.All(known => known.State != d));

    /// <summary>The parameters and initial values to estimate.</summary>
    public int UnknownCount => Layout.Count + Experiments.Count * (Model.States.Count - Model.KnownValues.Count);

    /// <summary>The degrees of freedom left for estimating the noise. It can be negative.</summary>
    public int SpareValues => ValueCount - UnknownCount;

    /// <summary>Of the values as given, at the likeliest sds.</summary>
    public double LogLikelihood(double[][][] fitted)
    {
        var sds = Noise.Estimate(new Residuals(this, fitted).Squares);
        return Data.SelectMany((all, e) => all.Select(data => data.LogLikelihood(fitted[e][data.Channel], sds[data.NoiseSlot])))
            .Sum();
    }

    /// <summary>The other states' rates, and the channels, that depend on a state.</summary>
    public IEnumerable<Expr> UsersOf(int state) =>
        Model
            .States.Where((_, d) => d != state)
            .Select(other => other.Rate)
            .Concat(Channels.Select(channel => channel.Value))
            .Where(user => user.DependsOn(Expr.State(state)));
}

/// <summary>A measured column, named as in the model, and the expression that it measures.</summary>
internal sealed record Channel(string Name, Expr Value, int NoiseGroup, NoiseFamily Family);

/// <summary>An sd that channels share. It is estimated unless fixed; a value with its own sd does not use it.</summary>
internal sealed record NoiseGroup(double? FixedSd);

/// <summary>One run.</summary>
/// <param name="Name">Its label in the table; empty when the table has no experiment column.</param>
/// <param name="Start">The earliest of its measurements and of the model's known values: where initial values belong.</param>
/// <param name="End">The latest of the same. Later than <paramref name="Start"/>.</param>
/// <param name="Series">One for each channel of the problem, possibly empty.</param>
/// <param name="Protocol">Its inputs and breaks.</param>
internal sealed record Experiment(string Name, double Start, double End, IReadOnlyList<Series> Series, Protocol Protocol);

/// <summary>The values of one channel in one experiment, finite and in order of time, which may repeat.</summary>
/// <param name="Times">When each was measured.</param>
/// <param name="Values">As measured.</param>
/// <param name="Sds">A known, positive sd for each value on its family's link scale, or null.</param>
internal sealed record Series(double[] Times, double[] Values, double[]? Sds)
{
    /// <summary>Where the values stand in their table.</summary>
    public SeriesOrigin? Origin { get; init; }
}

/// <summary>The table that a series was read from, its column there, and the row of each value.</summary>
internal sealed record SeriesOrigin(Table Table, int Column, int[] Rows);

using MeGpr.Torch.Kernels;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>Times at which expressions can be evaluated.</summary>
/// <param name="Points">The times, scaled to run from 0 to 1.</param>
/// <param name="Time">The same in the data's unit.</param>
/// <param name="Inputs">The model's inputs there, and then the measurement.</param>
internal sealed record Place(Points Points, Tensor Time, IReadOnlyList<Tensor> Inputs);

/// <summary>Trials of one design and size along a leading dimension. It lives in the dispose scope that made it.</summary>
internal sealed class Batch
{
    private readonly Tensor table;
    private readonly Tensor fixedLogSds;
    private readonly Tensor logSlack;
    private readonly Tensor[] centres;
    private readonly Tensor[] scales;
    private readonly Tensor span;
    private readonly Dictionary<RowBlock, Place> places;

    public Batch(IReadOnlyList<Trial> trials, Device device)
    {
        (Trials, Device, Design) = (trials, device, trials[0].Design);
        table = Gather(SiteTable).view(Count, -1, Design.Sites).mT.contiguous();
        fixedLogSds = Gather(FixedSds).log();
        logSlack = Gather(trial => trial.Slack).log();
        (centres, scales, span) = (
            Gather(trial => trial.Centres).split(1, 1),
            Gather(trial => trial.Scales).split(1, 1),
            Gather(trial => [trial.Span])
        );
        AllSites = Sites(0, Design.Sites);
        places = Design.Blocks.ToDictionary(block => block, block => Sites(block.FirstSite, block.Count));
    }

    public IReadOnlyList<Trial> Trials { get; }

    public Design Design { get; }

    public Device Device { get; }

    public int Count => Trials.Count;

    public Place AllSites { get; }

    public Tensor Gather(Func<Trial, double[]> values) => Float64.FromRows(Trials.Select(values), Device);

    /// <summary>(batch, sites, variables).</summary>
    public Tensor GatherPaths(Func<Trial, double[]> path) => Gather(path).view(Count, Design.Sites, -1);

    public Place Sites(long first, long count) => PlaceOf(whole => whole.narrow(1, first, count));

    /// <summary>Evenly spaced grid sites from end to end, the same for every trial.</summary>
    public Place EvenPoints(int count)
    {
        var index = Float64.Indices(
            [.. Sampler.Spread(Design.Grid, Math.Min(count, Design.Grid), () => 0.5).Select(site => (long)site)],
            Device
        );
        return PlaceOf(whole => whole.index_select(1, index));
    }

    /// <summary>Each trial's own choice of grid sites.</summary>
    public Place GridPoints(Func<Trial, int[]> choose)
    {
        var index = Float64.Indices(
            [.. Trials.SelectMany((trial, member) => choose(trial).Select(site => (long)member * Design.Sites + site))],
            Device
        );
        return PlaceOf(whole => whole.flatten(0, 1).index_select(0, index).view(Count, -1, whole.shape[2]));
    }

    public Place PlaceOf(RowBlock block, Place constraints) => block.Kind == RowKind.Constraint ? constraints : places[block];

    /// <summary>The processes at the packed values. Tabulating pays when the kernel will not change.</summary>
    public ProcessPrior PriorAt(Tensor packed, bool tabulate)
    {
        Process[] processes =
        [
            .. Enumerable
                .Range(0, Design.Latents)
                .Select(latent =>
                    Processes.Of(
                        Design.Options.Kernel,
                        packed.narrow(1, Design.KernelAt(latent), Design.HyperparametersPerLatent)
                    )
                ),
        ];
        if (Trials[0].Ranks is not { Length: > 0 } ranks)
        {
            return new DensePrior(processes);
        }

        var prior = new LowRankPrior(processes, ranks);
        foreach (var basis in tabulate ? prior.Bases : [])
        {
            basis.Tabulate(AllSites.Points, Design.Form.HighestOrder);
        }

        return prior;
    }

    /// <summary>The rows of all blocks, or of some, linearised about a path (the paper's section 5.2).</summary>
    public Rows Linearise(Tensor packed, Tensor path, Place constraints, Func<RowBlock, bool>? wanted = null)
    {
        var parameters = ParametersOf(packed);
        List<Functional> functionals = [];
        List<Tensor> targets = [],
            logSds = [];
        var leading = 0L;
        foreach (var block in Design.Blocks.Where(wanted ?? (_ => true)))
        {
            var place = PlaceOf(block, constraints);
            var logSd = LogSd(block, packed);
            var (functional, _, offset) = Linearise(block.Residual, place, place.Points.Take!(path), parameters, (-logSd).exp());
            functionals.Add(functional);
            targets.Add(-offset.expand_as(place.Time));
            logSds.Add(logSd.expand_as(place.Time));
            leading += block.Kind <= RowKind.Known ? place.Points.Count : 0;
        }

        return new(functionals, cat(targets, 1), cat(logSds, 1), leading);
    }

    /// <summary>A weighted expression's value on a path (batch, n, variables), and its tangent there as functional plus offset.</summary>
    public (Functional Functional, Tensor Value, Tensor Offset) Linearise(
        Linearisable expression,
        Place place,
        Tensor path,
        Tensor[] parameters,
        Tensor weight
    )
    {
        var variables = path.unbind(2);
        var outputs = expression.ValueAndSlopes.Evaluate(place.Time, variables, parameters, place.Inputs);
        var value = outputs[0] * weight;
        var (offset, terms) = (value, new List<Term>());
        foreach (var (variable, output) in expression.Variables.Zip(outputs.Skip(1)))
        {
            var (latent, order) = Design.Form.Split(variable);
            var slope = output * weight;
            terms.Add(new(latent, order, slope * Unit(latent, order)));
            offset -= slope * (order == 0 ? variables[variable] - centres[latent] : variables[variable]);
        }

        return (new(place.Points, terms), value.expand_as(place.Time), offset);
    }

    /// <summary>(batch, rows): each residual on a path, in its noise sds.</summary>
    public Tensor Residuals(Tensor packed, Tensor path, Place constraints) =>
        OverRows(packed, constraints, (block, place) =>
                block
                    .Residual.ValueAndSlopes.Evaluate(
                        place.Time,
                        place.Points.Take!(path).unbind(2),
                        ParametersOf(packed),
                        place.Inputs
                    )[0]
                    .expand_as(place.Time)
                    .unsqueeze(2)
            )
            .squeeze(2);

    /// <summary>(batch, rows, parameters): the slopes of <see cref="Residuals"/>.</summary>
    public Tensor Slopes(Tensor packed, Tensor path, Place constraints) =>
        OverRows(packed, constraints, (block, place) => Slopes(block.Residual, place, place.Points.Take!(path), packed));

    public Tensor Slopes(Linearisable expression, Place place, Tensor path, Tensor packed) =>
        Design.Parameters == 0
            ? Float64.Zeros(Device, Count, place.Points.Count, 0)
            : expression.ParameterSlopes.EvaluateStacked(place.Time, path.unbind(2), ParametersOf(packed), place.Inputs);

    /// <summary>(batch, n, variables): the posterior mean of the latents and their derivatives, in the data's units.</summary>
    public Tensor MeanPath(Conditioned posterior, Points at, int? variables = null)
    {
        var mean = posterior.Mean(posterior.Rows.Targets.detach().unsqueeze(2));
        var one = Float64.Full(1, Device, 1, 1);
        return cat(
            [
                .. Enumerable
                    .Range(0, variables ?? Design.Form.Variables)
                    .Select(Design.Form.Split)
                    .Select(variable =>
                        InDataUnits(variable.Latent, variable.Order, mean(new(at, [new(variable.Latent, variable.Order, one)])))
                    ),
            ],
            2
        );
    }

    /// <summary>A derivative of a process, (batch, n, 1), as that of its state.</summary>
    public Tensor InDataUnits(int latent, int order, Tensor values)
    {
        var scaled = values * Unit(latent, order).unsqueeze(2);
        return order == 0 ? scaled.Plus(centres[latent].unsqueeze(2)) : scaled;
    }

    public Tensor[] ParametersOf(Tensor packed) =>
        Design.Parameters == 0 ? [] : packed.narrow(1, 0, Design.Parameters).split(1, 1);

    private static double[] SiteTable(Trial trial) =>
        [
            .. trial.SiteTimes.Select(trial.ToUnit),
            .. trial.SiteTimes,
            .. trial.Run.Protocol.Inputs.SelectMany(input => trial.SiteTimes.Select(input.At)),
            .. OverSites(trial, block => block.Kind == RowKind.Data ? trial.Run.Series[block.Index].Values : null),
        ];

    private static double[] FixedSds(Trial trial) => OverSites(trial, block => block.Kind switch
            {
                RowKind.Known => [trial.KnownShare * trial.StateSizes[trial.Design.Model.KnownValues[block.Index].State]],
                RowKind.Data => trial.Run.Series[block.Index].Sds,
                _ => null,
            });

    private static double[] OverSites(Trial trial, Func<RowBlock, double[]?> valuesOf)
    {
        var values = new double[trial.Design.Sites];
        Array.Fill(values, 1);
        foreach (var block in trial.Design.Blocks)
        {
            valuesOf(block)?.CopyTo(values, block.FirstSite);
        }

        return values;
    }

    private Tensor Unit(int latent, int order) => order == 0 ? scales[latent] : Unit(latent, order - 1) / span;

    private Tensor OverRows(Tensor packed, Place constraints, Func<RowBlock, Place, Tensor> columns) =>
        cat(
            [
                .. Design.Blocks.Select(block =>
                    columns(block, PlaceOf(block, constraints)) * (-LogSd(block, packed)).exp().unsqueeze(2)
                ),
            ],
            1
        );

    private Tensor LogSd(RowBlock block, Tensor packed) =>
        block.Kind switch
        {
            RowKind.Constraint => logSlack.narrow(1, block.Index, 1),
            RowKind.Data when Trials[0].Run.Series[block.Index].Sds is null => packed.narrow(
                1,
                Design.NoiseAt + Design.Channels[block.Index].NoiseGroup,
                1
            ),
            _ => fixedLogSds.narrow(1, block.FirstSite, block.Count),
        };

    private Place PlaceOf(Func<Tensor, Tensor> take)
    {
        var columns = take(table).unbind(2);
        return new(new(columns[0].contiguous(), take), columns[1], columns[2..]);
    }
}

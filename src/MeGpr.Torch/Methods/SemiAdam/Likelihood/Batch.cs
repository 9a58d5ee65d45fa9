using MeGpr.Torch.Kernels;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>
/// Trials of one design along a leading dimension. Experiments are independent given the packed vector, so each of a
/// trial's is a member of its own, and their losses add. It lives in the dispose scope that made it.
/// </summary>
internal sealed class Batch
{
    private readonly Dictionary<RowBlock, Place> places;
    private readonly SineTable[] sines;
    private readonly Tensor[] logSlack;
    private readonly Tensor[] logKnownSds;
    private readonly Tensor[] units;
    private readonly Tensor centres;
    private readonly Tensor entries;

    public Batch(IReadOnlyList<Trial> trials, Device device)
    {
        (Trials, Device, Design) = (trials, device, trials[0].Design);
        Sites = new(trials, device);
        places = Design
            .Blocks.Where(block => block.Kind != RowKind.Constraint)
            .ToDictionary(
                block => block,
                block =>
                    Sites.Range(block.FirstSite, block.Count) with
                    {
                        After =
                            block.Kind == RowKind.Jump ? Sites.Range(block.FirstSite + block.Count, block.Count).Points : null,
                    }
            );
        sines =
        [
            .. trials[0]
                .Sines.Select((_, latent) => new SineTable([.. EachMember((trial, _) => trial.Sines[latent])], Sites.UnitTimes)),
        ];
        var variables = Enumerable.Range(0, Design.Form.Variables).Select(Design.Form.Split).ToArray();
        logSlack = Columns(trial => trial.Slack.Select(slack => Math.Log(slack)));
        logKnownSds = Columns(trial => trial.StateSizes.Select(size => Math.Log(trial.KnownShare * size)));
        units = Columns(trial => variables.Select(each => trial.Unit(each.Latent, each.Order)));
        centres = ForMembers(
            Gather(trial => Array.ConvertAll(variables, each => each.Order == 0 ? trial.Centres[each.Latent] : 0))
        );
        entries = Float64.Indices(
            [
                .. from e in Enumerable.Range(0, Design.Experiments)
                from p in Enumerable.Range(0, Design.Model.Parameters.Count)
                select (long)Design.Layout.IndexOf(p, e),
            ],
            device
        );

        Tensor[] Columns(Func<Trial, IEnumerable<double>> values) => ForMembers(Gather(trial => [.. values(trial)])).split(1, 1);
    }

    public IReadOnlyList<Trial> Trials { get; }

    public Design Design { get; }

    public Device Device { get; }

    public SiteTable Sites { get; }

    public int Count => Trials.Count;

    public int Members => Count * Design.Experiments;

    public IEnumerable<T> EachMember<T>(Func<Trial, int, T> value) =>
        Trials.SelectMany(trial => Enumerable.Range(0, Design.Experiments).Select(experiment => value(trial, experiment)));

    /// <summary>(trials, k).</summary>
    public Tensor Gather(Func<Trial, double[]> values) => Float64.FromRows(Trials.Select(values), Device);

    /// <summary>(members, sites, variables).</summary>
    public Tensor GatherPaths(Func<Trial, double[]> path) => Gather(path).view(Members, Design.Sites, -1);

    /// <summary>Repeats each trial's entry for each of its experiments.</summary>
    public Tensor ForMembers(Tensor ofTrials) =>
        Design.Experiments == 1 ? ofTrials : ofTrials.repeat_interleave(Design.Experiments, 0);

    /// <summary>Sums over each trial's experiments.</summary>
    public Tensor Total(Tensor ofMembers) => Design.Experiments == 1 ? ofMembers : ofMembers.unflatten(0, Count, -1).sum(1);

    /// <summary>(members, model's parameters): each member's own entries of a vector over the layout.</summary>
    public Tensor OwnEntries(Tensor ofTrials) =>
        ofTrials.gather(1, entries.expand(Count, -1)).view(Members, Design.Model.Parameters.Count);

    /// <summary>Takes matrices (members, p + k, p + k) over the model's parameters and k more to their sums over the layout and those k.</summary>
    public Tensor TotalOverLayout(Tensor matrices)
    {
        var (own, extra) = (Design.Model.Parameters.Count, matrices.shape[1] - Design.Model.Parameters.Count);
        var identity = Float64.Identity(Design.Parameters + extra, Device);
        var placing = cat(
            [
                identity.index_select(0, entries).view(Design.Experiments, own, Design.Parameters + extra),
                identity.narrow(0, Design.Parameters, extra).expand(Design.Experiments, -1, -1),
            ],
            1
        );
        return placing.flatten(0, 1).mT.matmul(matrices.unflatten(0, Count, -1).matmul(placing).flatten(1, 2));
    }

    /// <summary>Evenly spaced grid sites from end to end, at each trial's own density.</summary>
    public Place EvenPoints(Func<Trial, int> density) =>
        Sites.Choose([.. EachMember((trial, e) => Design.Timeline.Even(e, density(trial)))]);

    public Place PlaceOf(RowBlock block, Place? constraints = null) =>
        block.Kind == RowKind.Constraint ? constraints! : places[block];

    public Process[] ProcessesAt(Tensor packed) =>
        [
            .. Enumerable
                .Range(0, Design.Latents)
                .Select(latent =>
                    Processes.Of(
                        Design.Options.Kernel,
                        ForMembers(packed.narrow(1, Design.KernelAt(latent), Design.HyperparametersPerLatent))
                    )
                ),
        ];

    /// <summary>The processes at the packed values. Tabulating inducing features pays when the kernel will not change.</summary>
    public ProcessPrior PriorAt(Tensor packed, bool tabulate)
    {
        var (processes, pieces) = (ProcessesAt(packed), Design.Timeline.MostPieces);
        if (sines.Length > 0)
        {
            return new LowRankPrior(
                processes,
                [.. processes.Zip(sines, (process, table) => new SineFeatures(process, table, pieces))],
                Trials[0].NeedsJitter
            );
        }

        InducingBasis[] bases = [.. processes.Zip(Trials[0].Ranks, (process, rank) => new InducingBasis(process, rank, pieces))];
        foreach (var basis in tabulate ? bases : [])
        {
            basis.Tabulate(Sites.All, Design.Form.HighestOrder);
        }

        return bases.Length > 0 ? new LowRankPrior(processes, bases, jitters: true) : new DensePrior(processes);
    }

    /// <summary>The rows of all blocks, or of some, linearised about a path (the paper's section 5.2).</summary>
    public Rows Linearise(
        Tensor packed,
        Tensor path,
        Place? constraints,
        Objective objective = Objective.Joint,
        Func<RowBlock, bool>? wanted = null
    )
    {
        var parameters = ParametersOf(packed);
        List<Functional> functionals = [];
        List<Tensor> targets = [],
            constants = [];
        var leading = 0L;
        foreach (var block in Design.Blocks.Where(wanted ?? (_ => true)))
        {
            var place = PlaceOf(block, constraints);
            var logSd = LogSd(block, place, packed);
            var (functional, _, offset) = Linearise(
                block.Residual,
                place,
                place.On(path),
                parameters,
                (-logSd).exp() * place.IsUsed!
            );
            functionals.Add(functional);
            targets.Add(-offset);
            constants.Add(logSd.Plus(0.5 * Math.Log(2 * Math.PI)) * place.IsUsed!);
            leading += block.IsLeading && objective == Objective.Conditional ? place.Points.Count : 0;
        }

        return new(functionals, cat(targets, 1), cat(constants, 1), leading);
    }

    /// <summary>An expression's value at some variables, times a weight (members, n), and its tangent there as functional plus offset.</summary>
    public (Functional Functional, Tensor Value, Tensor Offset) Linearise(
        Linearisable expression,
        Place place,
        Tensor[] variables,
        Tensor[] parameters,
        Tensor weight
    )
    {
        var outputs = expression.ValueAndSlopes.Evaluate(place.Time, variables, parameters, place.Inputs);
        var value = outputs[0] * weight;
        var (offset, terms) = (value, new List<Term>());
        foreach (var (variable, output) in expression.Variables.Zip(outputs.Skip(1)))
        {
            var isAfter = place.After is not null && variable >= Design.Form.Variables;
            var (latent, order) = Design.Form.Split(isAfter ? variable - Design.Form.Variables : variable);
            var slope = output * weight;
            terms.Add(new(latent, order, slope * Unit(latent, order)) { At = isAfter ? place.After : null });
            offset -= slope * (order == 0 ? variables[variable] - centres.narrow(1, latent, 1) : variables[variable]);
        }

        return (new(place.Points, terms), value, offset);
    }

    /// <summary>(members, rows): each residual on a path, in its noise sds.</summary>
    public Tensor Residuals(Tensor packed, Tensor path, Place constraints, Func<RowBlock, bool>? wanted = null) =>
        OverRows(packed, constraints, wanted, (block, place, parameters) =>
                Value(block.Residual, place, place.On(path), parameters).unsqueeze(2)
            )
            .squeeze(2);

    /// <summary>(members, rows, model's parameters): the slopes of <see cref="Residuals"/>.</summary>
    public Tensor Slopes(Tensor packed, Tensor path, Place constraints) =>
        OverRows(packed, constraints, null, (block, place, parameters) =>
            Slopes(block.Residual, place, place.On(path), parameters)
        );

    public static Tensor Value(Linearisable expression, Place place, Tensor[] variables, Tensor[] parameters) =>
        expression.Value.Evaluate(place.Time, variables, parameters, place.Inputs)[0].expand_as(place.Time);

    public static Tensor Slopes(Linearisable expression, Place place, Tensor[] variables, Tensor[] parameters) =>
        parameters.Length == 0
            ? Float64.Zeros(place.Time.device, [.. place.Time.shape, 0])
            : expression.ParameterSlopes.EvaluateStacked(place.Time, variables, parameters, place.Inputs);

    /// <summary>(members, sites, variables): the latents and their derivatives in the data's units, from the values of functionals.</summary>
    public Tensor PathOf(Func<Functional, Tensor> values) => DeviationOf(values).Add(centres.unsqueeze(1));

    /// <summary>The same for a change in the processes.</summary>
    public Tensor DeviationOf(Func<Functional, Tensor> values) =>
        stack(Variables(values, Sites.All, Design.Form.Variables), 1).mT;

    /// <summary>The first so many variables at any times, each (members, n).</summary>
    public Tensor[] VariablesAt(Func<Functional, Tensor> values, Points at, int count) =>
        [
            .. Variables(values, at, count)
                .Select((value, variable) => variable < Design.Latents ? value.Plus(centres.narrow(1, variable, 1)) : value),
        ];

    public Tensor[] ParametersOf(Tensor packed) => Design.Parameters == 0 ? [] : OwnEntries(packed).split(1, 1);

    private IEnumerable<Tensor> Variables(Func<Functional, Tensor> values, Points at, int count) =>
        Enumerable
            .Range(0, count)
            .Select(Design.Form.Split)
            .Select(each => values(new(at, [new(each.Latent, each.Order, Unit(each.Latent, each.Order))])).squeeze(2));

    private Tensor Unit(int latent, int order) =>
        order <= Design.Form.HighestOrder
            ? units[Design.Form.Variable(latent, order)]
            : Unit(latent, order - 1).Times(1 / Design.Timeline.Span);

    private Tensor OverRows(
        Tensor packed,
        Place constraints,
        Func<RowBlock, bool>? wanted,
        Func<RowBlock, Place, Tensor[], Tensor> columns
    )
    {
        var parameters = ParametersOf(packed);
        return cat(
            [
                .. from block in Design.Blocks.Where(wanted ?? (_ => true))
                let place = PlaceOf(block, constraints)
                select columns(block, place, parameters) * ((-LogSd(block, place, packed)).exp() * place.IsUsed!).unsqueeze(2),
            ],
            1
        );
    }

    private Tensor LogSd(RowBlock block, Place place, Tensor packed) =>
        block.Kind switch
        {
            RowKind.Constraint => logSlack[block.Index],
            RowKind.Known or RowKind.Jump => logKnownSds[block.Index],
            RowKind.Data when !Design.HasOwnSds(block.Index) => ForMembers(
                packed.narrow(1, Design.NoiseAt + Design.Channels[block.Index].NoiseGroup, 1)
            ),
            _ => place.LogSd!,
        };
}

using MeGpr.Torch.Data;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>
/// The weighted residuals of one experiment and their Jacobian rows, for all its intervals at once. Shapes use K for
/// intervals, D for states, G for points in an interval and C for columns. Use it inside a dispose scope.
/// </summary>
internal sealed class TensorRows
{
    private readonly CollocationProblem problem;
    private readonly int experiment;
    private readonly Mesh mesh;
    private readonly Weights weights;
    private readonly Device device;
    private readonly Tensor[] parameters;

    // [K, 1, 1]: the length, and 1 where that is not zero. A break gets a made-up length and no weight.
    private readonly Tensor length;
    private readonly Tensor isSmooth;

    // [K, 1, 6]: turns a unit interval's Hermite weights into this interval's.
    private readonly Tensor stretch;

    // [K, D, 1] and [K, D, 6]: the left value, and both knots on a unit interval with that value taken off.
    private readonly Tensor origin;
    private readonly Tensor rise;

    // [K, D, 1] and [K, 1, 1].
    private readonly Tensor precision;
    private readonly Tensor spacing;

    public TensorRows(Iterate at, int experiment, Weights weights, Device device)
    {
        (problem, this.experiment, mesh, this.weights, this.device) = (
            at.Problem,
            experiment,
            at.Meshes[experiment],
            weights,
            device
        );
        var count = mesh.Intervals;
        parameters = Array.ConvertAll(at.ParametersIn(experiment), value => Float64.Full(value, device));
        spacing = Float64.From(mesh.Spacing, device, count, 1, 1);
        var times = Float64.From(mesh.Knots, device, count + 1, 1, 1);
        var gaps = times.narrow(0, 1, count) - times.narrow(0, 0, count);
        isSmooth = gaps.Exceeds(0).to_type(ScalarType.Float64);
        length = where(gaps.Exceeds(0), gaps, spacing);
        stretch = length.pow(Float64.From([0, 1, 2, 0, 1, 2], device));
        var knots = Float64.From(at.Knots[experiment], device, count + 1, problem.States, Hermite.PerKnot);
        var both = cat([knots.narrow(0, 0, count), knots.narrow(0, 1, count)], 2);
        origin = both.narrow(2, 0, 1);
        rise = (both - origin * Float64.From([1, 0, 0, 1, 0, 0], device)) * stretch;
        precision = Float64.From(weights.Precision[experiment], device, count, problem.States, 1) * isSmooth;
    }

    /// <summary>The equation's residuals [K, D, G], or its rows [K, D·G, C].</summary>
    public Tensor Equation(bool asRows)
    {
        Tensor values = Table(Hermite.Values),
            slopes = Table(Hermite.Slopes);
        double[] times =
        [
            .. Enumerable
                .Range(0, mesh.Intervals)
                .SelectMany(i => Hermite.Nodes.Select(node => mesh.Knots[i] + node * mesh.Length(i))),
        ];
        var outputs = Run(
            problem.Rates,
            asRows,
            times,
            origin.Plus(rise.matmul(values.t())).permute(0, 2, 1).reshape(-1, problem.States)
        );
        outputs = where(isSmooth.expand(-1, Hermite.ConstraintPoints, 1).reshape(-1, 1).Exceeds(0), outputs, zeros_like(outputs));
        var weight = (precision * (spacing * length).sqrt() * Float64.From(Hermite.RootWeights, device)).Times(weights.Tightness);
        var rates = outputs.narrow(1, 0, problem.States).reshape(mesh.Intervals, -1, problem.States).permute(0, 2, 1);
        var residuals = weight * (rise.matmul(slopes.t()) / length - rates);
        var modes = Float64.From(Hermite.HighestModes, device, 2, Hermite.ConstraintPoints);
        var relief = Float64.Identity(Hermite.ConstraintPoints, device) - modes.t().matmul(modes).Times(weights.Relief);
        if (!asRows)
        {
            return residuals.matmul(relief);
        }

        // [K, D, G, variable], and then [K, D, G, D, 6].
        var byState = ByPoint(Jacobian(outputs, problem.Rates.ByState, problem.States, problem.AllStates));
        var byParameter = ByPoint(Jacobian(outputs, problem.Rates.ByParameter, problem.States, problem.Layout.ColumnOf));
        var byKnots = OwnState(slopes * stretch / length) - byState.unsqueeze(4) * (values * stretch).unsqueeze(1).unsqueeze(3);
        return relief
            .matmul(cat([ByColumn(byKnots) * weight.unsqueeze(3), -byParameter * weight.unsqueeze(3), residuals.unsqueeze(3)], 3))
            .flatten(1, 2);

        Tensor ByPoint(Tensor jacobian) =>
            jacobian.reshape(mesh.Intervals, Hermite.ConstraintPoints, problem.States, jacobian.shape[2]).permute(0, 2, 1, 3);
    }

    /// <summary>The prior's residuals [K, D, 3], or its rows [K, 3·D, C].</summary>
    public Tensor Roughness(double[] smoothness, bool asRows)
    {
        var table = Table(Hermite.Roughness);
        var weight = precision * Float64.From(smoothness, device, problem.States, 1) * (spacing / length).Power(2.5);
        var residuals = weight * rise.matmul(table.t());
        var noParameters = Float64.Zeros(device, mesh.Intervals, problem.States, Hermite.RoughnessPoints, problem.Parameters);
        return asRows
            ? cat([ByColumn(OwnState(table * stretch)) * weight.unsqueeze(3), noParameters, residuals.unsqueeze(3)], 3)
                .flatten(1, 2)
            : residuals;
    }

    /// <summary>A series' residuals [N] before the sd of its slot, or its rows [N, C] after it.</summary>
    public Tensor Data(Measurements data, int[] intervals, bool asRows)
    {
        var (times, channel) = (data.Series.Times, problem.Channels[data.Channel]);
        var (index, basis) = (
            Float64.Indices(Array.ConvertAll(intervals, i => (long)i), device),
            new double[times.Length * Hermite.Width]
        );
        for (var row = 0; row < times.Length; row++)
        {
            Hermite.ValueWeights(mesh.ShareOf(intervals[row], times[row]), 1, basis.AsSpan(row * Hermite.Width));
        }

        var unit = Float64.From(basis, device, times.Length, 1, Hermite.Width);
        var outputs = Run(
            channel,
            asRows,
            times,
            origin.index_select(0, index).squeeze(2).Plus((rise.index_select(0, index) * unit).sum(2))
        );
        // Families of noise are managed code, and one number a row is little to move.
        var (values, weight) = (outputs.select(1, 0).ToDoubles(), new double[times.Length]);
        var residuals = Float64.From([.. values.Select((value, row) => data.Residual(row, value, out weight[row]))], device);
        if (!asRows)
        {
            return residuals;
        }

        var byKnots = ByColumn(
            Jacobian(outputs, channel.ByState, 1, problem.AllStates).squeeze(1).unsqueeze(2)
                * unit
                * stretch.index_select(0, index)
        );
        var slopes =
            cat([byKnots, Jacobian(outputs, channel.ByParameter, 1, problem.Layout.ColumnOf).squeeze(1)], 1)
            * Float64.From(weight, device).unsqueeze(1);
        return cat([slopes, residuals.unsqueeze(1)], 1).Times(1 / weights.Sds[data.NoiseSlot]);
    }

    /// <summary>From [..., D, 6] to [..., 6·D], in the order of a row: the left knot's states, then the right's.</summary>
    private static Tensor ByColumn(Tensor weights) =>
        cat(
            [
                weights.narrow(-1, 0, Hermite.PerKnot).flatten(-2),
                weights.narrow(-1, Hermite.PerKnot, Hermite.PerKnot).flatten(-2),
            ],
            -1
        );

    private Tensor Table(double[] table) => Float64.From(table, device, table.Length / Hermite.Width, Hermite.Width);

    /// <summary>From [K, G, 6] to [K, D, G, D, 6], with each state's rows touching its own columns.</summary>
    private Tensor OwnState(Tensor basis) =>
        Float64.Identity(problem.States, device).reshape(1, problem.States, 1, problem.States, 1)
        * basis.unsqueeze(1).unsqueeze(3);

    /// <summary>The tape's outputs [N, outputs] at states [N, D].</summary>
    private Tensor Run(JacobianTape expressions, bool withPartials, double[] times, Tensor states)
    {
        Tensor[] inputs =
        [
            .. problem
                .Source.Experiments[experiment]
                .Protocol.Inputs.Select(input => Float64.From(Array.ConvertAll(times, input.At), device)),
        ];
        return (withPartials ? expressions.WithPartials : expressions.Values).EvaluateStacked(
            Float64.From(times, device),
            states.unbind(1),
            parameters,
            inputs
        );
    }

    /// <summary>The dense Jacobian [N, expressions, variables].</summary>
    private Tensor Jacobian(Tensor outputs, Partial[] partials, int expressions, int[] columns)
    {
        var variables = columns.Length;
        var dense = Float64.Zeros(device, outputs.shape[0], expressions * variables);
        if (partials.Length > 0)
        {
            var slots = Float64.Indices(Array.ConvertAll(partials, partial => (long)partial.Slot), device);
            dense.index_copy_(
                1,
                Float64.Indices(
                    Array.ConvertAll(partials, partial => (long)partial.Output * variables + columns[partial.Variable]),
                    device
                ),
                outputs.index_select(1, slots)
            );
        }

        return dense.reshape(outputs.shape[0], expressions, variables);
    }
}

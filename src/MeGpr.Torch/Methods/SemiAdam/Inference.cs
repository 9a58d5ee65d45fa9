using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>
/// A finished trial's posterior (the paper's section 4.3), with the uncertainty of the parameters added to first order.
/// It lives in the dispose scope that made it.
/// </summary>
internal sealed class Inference
{
    private readonly Trial trial;
    private readonly Batch batch;
    private readonly Tensor packed;
    private readonly Conditioned posterior;
    private readonly Func<Functional, Tensor> response;
    private readonly Tensor parameterCovariance;

    public Inference(Trial trial, Device device)
    {
        (this.trial, batch) = (trial, new([trial], device));
        var design = trial.Design;

        // The likelihood's σ takes no account of the parameters that were fitted.
        var values = trial.Problem.ValueCount;
        var inflation = 0.5 * Math.Log((double)values / Math.Max(1, values - design.Parameters));
        double[] adjusted =
        [
            .. trial.Packed.Select(
                (value, i) =>
                    i >= design.NoiseAt && i < design.KernelAt(0) && trial.ValuesIn(i - design.NoiseAt) > 0
                        ? value + inflation
                        : value
            ),
        ];
        NoiseSds = [.. adjusted[design.NoiseAt..design.KernelAt(0)].Select(Math.Exp)];
        packed = batch.Gather(_ => adjusted);

        var points = batch.EvenPoints(trial.ConstraintPoints);
        var prior = batch.PriorAt(packed, tabulate: false);
        posterior = prior.Condition(batch.Linearise(packed, batch.GatherPaths(each => each.FixedPath), points));
        var slopes = batch.Slopes(packed, batch.MeanPath(posterior, batch.AllSites.Points), points);
        response = posterior.Mean(slopes);
        ParameterCovariance = Invert(posterior.Information(slopes, design.Options.Objective).ToDoubles(), design.Parameters);
        parameterCovariance = Float64.From(ParameterCovariance, device, design.Parameters, design.Parameters).nan_to_num();
    }

    public double[] NoiseSds { get; }

    /// <summary>Row by row.</summary>
    public double[] ParameterCovariance { get; }

    /// <summary>The posterior means of expressions in the latents, each at all the times in turn.</summary>
    public double[] Means(IReadOnlyList<Linearisable> quantities, double[] times)
    {
        using var scope = NewDisposeScope();
        return cat([.. Linearise(quantities, times).Select(part => part.Value)], 1).ToDoubles();
    }

    /// <summary>The joint covariance of the same values and then the parameters, row by row.</summary>
    public double[] Covariance(IReadOnlyList<Linearisable> quantities, double[] times)
    {
        using var scope = NewDisposeScope();
        var parts = Linearise(quantities, times);
        var count = trial.Design.Parameters;
        var sensitivity = cat(
            [.. parts.Select(part => (part.Slopes - response(part.Functional))[0]), Float64.Identity(count, batch.Device)],
            0
        );
        var given = block_diag(
            posterior.Covariance([.. parts.Select(part => part.Functional)])[0],
            Float64.Zeros(batch.Device, count, count)
        );
        return given.Plus(sensitivity.matmul(parameterCovariance).matmul(sensitivity.mT)).ToDoubles();
    }

    /// <summary>A direction that the data leave flat gets a vast variance, from which the diagnostics name its parameters.</summary>
    private static double[] Invert(double[] information, int count)
    {
        double[] units =
        [
            .. Enumerable
                .Range(0, count)
                .Select(i => information[i * count + i] > 0 ? 1 / Math.Sqrt(information[i * count + i]) : double.NaN),
        ];
        if (count == 0 || !information.All(double.IsFinite))
        {
            return [.. information.Select(_ => double.NaN)];
        }

        var spectrum = Matrix<double>
            .Build.Dense(count, count, (i, j) => double.IsNaN(units[i] * units[j])
                    ? i == j
                        ? 1
                        : 0
                    : information[Math.Max(i, j) * count + Math.Min(i, j)] * (units[i] * units[j]))
            .Evd(Symmetricity.Symmetric);
        var variances = Matrix<double>.Build.DenseOfDiagonalVector(
            spectrum.EigenValues.Map(value => 1 / Math.Max(value.Real, 1e-14))
        );
        return (spectrum.EigenVectors * variances * spectrum.EigenVectors.Transpose())
            .MapIndexed((i, j, value) => value * units[i] * units[j])
            .ToRowMajorArray();
    }

    private (Functional Functional, Tensor Value, Tensor Slopes)[] Linearise(
        IReadOnlyList<Linearisable> quantities,
        double[] times
    )
    {
        var place = new Place(
            new(batch.Gather(_ => [.. times.Select(trial.ToUnit)])),
            batch.Gather(_ => times),
            [.. trial.Run.Protocol.Inputs.Select(input => batch.Gather(_ => [.. times.Select(input.At)]))]
        );
        var path = batch.MeanPath(
            posterior,
            place.Points,
            quantities.SelectMany(each => each.Variables).DefaultIfEmpty().Max() + 1
        );
        var one = Float64.Full(1, batch.Device, 1, 1);
        return
        [
            .. quantities.Select(quantity =>
            {
                var (functional, value, _) = batch.Linearise(quantity, place, path, batch.ParametersOf(packed), one);
                return (functional, value, batch.Slopes(quantity, place, path, packed));
            }),
        ];
    }
}

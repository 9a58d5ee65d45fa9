using MeGpr.Torch.Kernels;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>Quantities at some times: their functionals, their posterior means (members, k, n), and those's slopes in the parameters.</summary>
internal sealed record Linearised(Functional[] Functionals, Tensor Means, Tensor Sensitivities);

/// <summary>
/// The posterior of a batch of finished trials (the paper's section 4.3), with its response to the parameters.
/// It lives in the dispose scope that made it.
/// </summary>
internal sealed class Inference
{
    private readonly Batch batch;
    private readonly Tensor[] parameters;
    private readonly Func<Functional, Tensor> mean;
    private readonly Func<Functional, Tensor> response;

    public Inference(Batch batch)
    {
        var (packed, points) = (batch.Gather(trial => trial.Packed), batch.EvenPoints(trial => trial.ConstraintPoints));
        Posterior = batch
            .PriorAt(packed, tabulate: false)
            .Condition(
                batch.Linearise(packed, batch.GatherPaths(trial => trial.FixedPath), points, batch.Design.Options.Likelihood)
            );
        (this.batch, parameters, mean) = (batch, batch.ParametersOf(packed), Posterior.Mean());
        Path = batch.PathOf(mean);
        var slopes = batch.Slopes(packed, Path, points);
        response = Posterior.Mean(slopes);
        Information = batch.TotalOverLayout(Posterior.Information(slopes));
    }

    public Conditioned Posterior { get; }

    /// <summary>(members, sites, variables).</summary>
    public Tensor Path { get; }

    /// <summary>(trials, parameters, parameters).</summary>
    public Tensor Information { get; }

    /// <summary>(members, rows): the posterior mean of what a channel measures.</summary>
    public Tensor Fitted(int channel)
    {
        var place = batch.PlaceOf(batch.Design.DataOf(channel));
        return Batch.Value(batch.Design.Measured[channel], place, place.On(Path), parameters);
    }

    /// <summary>Expressions in the latents, at sites or at any other times.</summary>
    public Linearised Of(IReadOnlyList<Linearisable> quantities, Place place)
    {
        var variables = place.Points.Take is null
            ? batch.VariablesAt(mean, place.Points, quantities.SelectMany(each => each.Variables).DefaultIfEmpty().Max() + 1)
            : place.On(Path);
        var parts = quantities
            .Select(each => batch.Linearise(each, place, variables, parameters, ones_like(place.Time)))
            .ToArray();
        return new(
            [.. parts.Select(part => part.Functional)],
            stack(parts.Select(part => part.Value), 1),
            stack(
                quantities.Zip(parts, (each, part) =>
                    Batch.Slopes(each, place, variables, parameters) - response(part.Functional)
                ),
                1
            )
        );
    }
}
